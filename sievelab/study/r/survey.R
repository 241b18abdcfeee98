# Finds the files that an R file sources by computed paths, on the machine that has them.
#
# Loading the file shows those that it sources at once. Those that its functions would source are
# worked out from their code, with "*" for any part of a path that only a call would tell.
search_folders <- character()
on_disk <- list()
loaders <- list() # the functions that were running when a file was sourced
path_builders <- c(
  "file.path", "paste", "paste0", "sprintf", "c", "(", "getwd", "list.files", "dir", "Sys.glob"
)

read_text <- function(path) {
  lines <- readLines(path, warn = FALSE, encoding = "UTF-8")
  if (!all(validUTF8(lines))) lines <- iconv(lines, "latin1", "UTF-8")
  sub("^\ufeff", "", paste(lines, collapse = "\n"))
}

find_on_disk <- function(path) {
  loaders <<- c(loaders, lapply(seq_len(sys.nframe()), sys.function))
  name <- names_for(path)[1]
  if (name %in% names(sent)) return(name)
  beside <- if (!is.null(running) && !is.null(on_disk[[running]])) dirname(on_disk[[running]])
  places <- if (startsWith(name, "/")) {
    name
  } else if (startsWith(name, "$PWD/")) {
    file.path(c(started_in, search_folders), below(name, "$PWD"))
  } else {
    file.path(c(search_folders, beside), name)
  }
  places <- places[utils::file_test("-f", places)]
  if (!length(places)) return(NULL)
  on_disk[[name]] <<- places[1]
  sent[[name]] <<- read_text(places[1])
  name
}

list_on_disk <- function(lister, arguments) {
  here <- getwd()
  on.exit(setwd(here))
  key <- listing_key(lister, arguments)
  for (folder in if (here == started_in) search_folders else here) {
    setwd(folder)
    listed <- do.call(lister, arguments)
    if (any(grepl("\\.[Rr]$", listed))) return(listings[[key]] <<- listed)
  }
  setwd(here)
  do.call(lister, arguments)
}

# Every call within some code.
calls_in <- function(code) {
  if (!is.language(code) && !is.pairlist(code) || is.name(code)) return(list())
  inner <- unlist(lapply(as.list(code), calls_in), recursive = FALSE, use.names = FALSE)
  c(if (is.call(code)) list(code), inner)
}

# The name of a function, as in `f`, `pkg::f` or "f"; or "".
called_name <- function(code) {
  if (is.call(code) && identical(code[[1]], quote(`::`))) code <- code[[3]]
  if (is.name(code) || is_path(code)) as.character(code) else ""
}

# By local variable, the expressions that it may be given. An argument may be anything.
assignments_in <- function(calls) {
  given <- list()
  for (call in calls) {
    head <- called_name(call[[1]])
    if (head == "function") {
      for (name in names(call[[2]])) given[[name]] <- c(given[[name]], list("*"))
    } else if (head %in% c("<-", "=", "<<-", "for") && is.name(call[[2]])) {
      name <- as.character(call[[2]])
      given[[name]] <- c(given[[name]], list(call[[3]]))
    }
  }
  given
}

# The values that an expression for a path may have.
possible_paths <- function(code, locals, home) {
  if (is.name(code)) {
    name <- as.character(code)
    given <- locals[[name]]
    locals[[name]] <- list("*") # for a variable that is made from itself
    if (!is.null(given)) return(unlist(lapply(given, possible_paths, locals, home)))
    value <- get0(name, home)
    return(if (is.atomic(value) && length(value)) value else "*")
  }
  if (!is.call(code)) return(code)
  builder <- called_name(code[[1]])
  if (builder == "file" && length(code) > 1) return(possible_paths(code[[2]], locals, home))
  if (!builder %in% path_builders) return("*")
  arguments <- lapply(as.list(code)[-1], possible_paths, locals, home)
  is_lister <- builder %in% c("list.files", "dir", "Sys.glob")
  if (is_lister && identical(arguments[1][[1]], "*")) return("*")
  if (sum(lengths(arguments) > 1) > 1 && builder != "c") return("*")
  do.call(get(builder, .AutoloadEnv), arguments)
}

# The expression for the file or files that a call sources, if it does.
sourced_by <- function(call) {
  head <- called_name(call[[1]])
  arguments <- as.list(call)[-1]
  if (head %in% c("parse", "str2expression")) {
    for (inner in calls_in(call)) {
      if (called_name(inner[[1]]) == "readLines" && length(inner) > 1) return(inner[[2]])
    }
  }
  if (head %in% c("source", "sys.source", "parse")) {
    if (!is.null(arguments[["file"]])) return(arguments[["file"]])
    unnamed <- if (is.null(names(arguments))) arguments else arguments[names(arguments) == ""]
    return(if (length(unnamed)) unnamed[[1]])
  }
  if (!grepl("apply$|^[Mm]ap|^walk|^do.call$", head)) return(NULL)
  is_source <- vapply(arguments, called_name, "") %in% c("source", "sys.source")
  if (any(is_source)) c(arguments[!is_source], "*")[[1]]
}

# Takes in the files that some code may source, and gives the patterns for those it cannot name.
follow <- function(code, home) {
  calls <- calls_in(code)
  patterns <- character()
  for (expression in Filter(Negate(is.null), lapply(calls, sourced_by))) {
    paths <- tryCatch(
      as.character(possible_paths(expression, assignments_in(calls), home)),
      error = function(error) "*"
    )
    for (path in Filter(is_path, paths)) {
      if (grepl("*", path, fixed = TRUE)) {
        patterns <- c(patterns, rev(c(names_for(path)[1], below(path, started_in)))[1])
      } else if (is_users(path) && !is.null(name <- find_on_disk(path))) {
        patterns <- c(patterns, follow_file(name))
      }
    }
  }
  patterns
}

followed <- character()

follow_file <- function(name) {
  if (name %in% followed) return(NULL)
  followed <<- c(followed, name)
  code <- tryCatch(parsed(name), error = function(error) NULL)
  inside_file(name, name, FALSE, follow(code, globalenv()))
}

survey_files <- function(texts, folders) {
  search_folders <<- folders
  name_of_file <<- find_on_disk
  list_files <<- list_on_disk
  utils::capture.output(suppressMessages(suppressWarnings(load_files(texts, folders[1], list()))))
  used_at_load <- unique(loaders)
  functions <- suppressWarnings(reachable()$functions)
  mentioned <- unlist(lapply(functions, function(defined) all.names(body(defined))))
  patterns <- character()
  for (i in seq_along(functions)) {
    defined <- functions[[i]]
    is_loader <- any(vapply(used_at_load, identical, NA, defined))
    is_done <- is_loader && !names(functions)[i] %in% mentioned
    if (is_done || !identical(topenv(environment(defined)), globalenv())) next
    code <- call("function", formals(defined), body(defined))
    patterns <- c(patterns, follow(code, environment(defined)))
  }
  list(paths = on_disk, listings = listings, patterns = unique(patterns))
}
