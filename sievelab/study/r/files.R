# Runs the user's files from the texts that were sent, since a worker may not have them on disk.
#
# A file goes by its path from the main file's folder, or from "$PWD" if the code spelt that out.
started_in <- getwd()
main_folder <- NULL
sent <- list()
listings <- list()
running <- NULL # the name of the file that is being run
entered <- NULL # the folder that chdir = TRUE has entered
untracked_at_load <- character()

# Without ".", and without ".." where a folder comes before it.
tidy_path <- function(path) {
  kept <- character()
  for (part in strsplit(path, "/+")[[1]]) {
    goes_up <- part == ".." && length(kept) && !kept[length(kept)] %in% c("..", "$PWD")
    if (goes_up) kept <- kept[-length(kept)] else if (part != ".") kept <- c(kept, part)
  }
  if (length(kept)) paste(kept, collapse = "/") else "."
}

below <- function(path, folder) {
  substring(path[startsWith(path, paste0(folder, "/"))], nchar(folder) + 2)
}

# The names that a path in the user's code may stand for, the likeliest first.
names_for <- function(path) {
  folder <- if (!is.null(entered)) entered else if (getwd() != started_in) getwd() else "."
  full <- tidy_path(if (grepl("^[/~]", path)) path.expand(path) else file.path(folder, path))
  from_start <- below(full, started_in)
  unique(c(below(full, main_folder), sprintf("$PWD/%s", from_start), from_start, full))
}

is_path <- function(file) is.character(file) && length(file) == 1 && !is.na(file) && nzchar(file)

# The name of the text that a path stands for, or NULL. A survey puts its own in this place.
name_of_file <- function(path) {
  known <- vapply(names(sent), tidy_path, "")
  found <- match(c(names_for(path), tidy_path(path)), known)
  if (!all(is.na(found))) names(sent)[found[!is.na(found)][1]]
}

# Whether a file is neither a package's, nor one that the code has just written.
is_users <- function(path) {
  others <- normalizePath(c(.libPaths(), R.home(), tempdir()), mustWork = FALSE)
  is_package_code <- endsWith(path, file.path(basename(path), "R", basename(path)))
  !is_package_code && !any(startsWith(normalizePath(path, mustWork = FALSE), paste0(others, "/")))
}

warn_untracked <- function(path) {
  text <- paste0(
    "The file '", path, "' was read from this machine's disk, and an edit to it will go ",
    "unnoticed. Source it at the top of the R file, so that it is sent and tracked."
  )
  warning(warningCondition(text, class = "sievelabWarning"))
}

# The path behind a connection to a file. Anything else is left as it is.
path_of <- function(file) if (inherits(file, "file")) summary(file)$description else file

# As name_of_file, for a file that is about to be run.
name_to_run <- function(file) {
  file <- path_of(file)
  if (!is_path(file) || !is_users(file)) return(NULL)
  name <- name_of_file(file)
  if (is.null(name) && file.exists(file)) {
    if (is.null(baseline)) untracked_at_load <<- c(untracked_at_load, file)
    warn_untracked(file)
  }
  name
}

lines_of <- function(name) strsplit(sent[[name]], "\n", fixed = TRUE)[[1]]

parsed <- function(name) {
  parse(text = lines_of(name), srcfile = name, keep.source = FALSE, encoding = "UTF-8")
}

inside_file <- function(name, path, chdir, action) {
  outer <- list(running = running, entered = entered, folder = getwd())
  on.exit({
    running <<- outer$running
    entered <<- outer$entered
    if (chdir) setwd(outer$folder)
  })
  running <<- name
  if (chdir) {
    entered <<- dirname(name)
    on_disk <- Filter(dir.exists, c(file.path(main_folder, entered), dirname(path)))
    if (length(on_disk)) setwd(on_disk[1]) # for the data files that it reads
  }
  action
}

patch("source", baseenv(), function(original) {
  function(file, local = FALSE, ..., chdir = FALSE) {
    if (isTRUE(local)) local <- parent.frame()
    if (missing(file)) return(original(local = local, ...))
    name <- name_to_run(file)
    if (is.null(name)) return(original(file, local, ..., chdir = chdir))
    ofile <- file # where scripts look for their own path
    code <- parsed(name)
    inside_file(name, file, chdir, original(exprs = code, local = local, ..., spaced = FALSE))
  }
})

patch("sys.source", baseenv(), function(original) {
  function(file, envir = baseenv(), chdir = FALSE, ...) {
    name <- name_to_run(file)
    if (is.null(name)) return(original(file, envir, chdir, ...))
    outer <- options(topLevelEnvironment = as.environment(envir))
    on.exit(options(outer))
    inside_file(name, file, chdir, for (step in parsed(name)) eval(step, envir))
  }
})

listing_key <- function(lister, arguments) {
  is_text <- vapply(arguments, is_path, NA)
  arguments[is_text] <- lapply(arguments[is_text], function(text) rev(names_for(text))[1])
  deparse1(list(lister, arguments))
}

# A listing of R files is what the survey saw. A survey puts its own in this place.
list_files <- function(lister, arguments) {
  listed <- listings[[listing_key(lister, arguments)]]
  if (is.null(listed)) listed <- do.call(lister, arguments)
  if (length(listed)) listed else list_sent(lister, arguments)
}

# For a listing that no survey saw, on a worker without the folder: it is made of empty copies.
list_sent <- function(lister, arguments) {
  copies <- tempfile()
  dir.create(copies)
  here <- setwd(copies)
  on.exit({
    setwd(here)
    unlink(copies, recursive = TRUE)
  })
  for (name in grep("^[/~$]|\\.\\./", names(sent)[-1], value = TRUE, invert = TRUE)) {
    dir.create(dirname(name), showWarnings = FALSE, recursive = TRUE)
    file.create(name)
  }
  do.call(lister, arguments)
}

is_sent <- function(path) {
  if (!is_path(path)) return(FALSE)
  is_folder <- any(outer(names(sent), paste0(names_for(path), "/"), startsWith))
  is_folder || (grepl("\\.[Rr]$", path) && !is.null(name_of_file(path)))
}

# Only the user's code finds these, just before it would find base's.
list2env(envir = .AutoloadEnv, list(
  list.files = function(...) list_files("list.files", list(...)),
  dir = function(...) list_files("list.files", list(...)),
  Sys.glob = function(...) list_files("Sys.glob", list(...)),
  file.exists = function(...) file.exists(...) | vapply(c(...), is_sent, NA, USE.NAMES = FALSE),
  parse = function(file = "", ...) {
    name <- name_to_run(file)
    if (is.null(name)) parse(file, ...) else parsed(name)
  },
  readLines = function(con = stdin(), ...) {
    path <- path_of(con)
    is_from_start <- is.character(con) || !isOpen(con)
    name <- if (is_path(path) && grepl("\\.[Rr]$", path) && is_from_start) name_to_run(path)
    if (is.null(name)) return(readLines(con, ...))
    text <- textConnection(lines_of(name), encoding = "UTF-8")
    on.exit(close(text))
    readLines(text, ...)
  }
))

load_files <- function(texts, folder, listed) {
  sent <<- texts
  main_folder <<- folder
  listings <<- listed
  main <- names(texts)[1]
  assign("ofile", file.path(folder, basename(main)), sys.frame(1))
  seed_with(0)
  inside_file(basename(main), main, FALSE, eval(parsed(main), globalenv()))
}
