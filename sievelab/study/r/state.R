# Gives every fit the process as it was when the file had loaded.
#
# Forking for each fit would do the same, but would load packages and compile code each time.
baseline <- NULL

# Sys.getenv() takes as long as a short fit to split and sort what it reads.
read_variables <- local({
  unsplit <- variables <- NULL
  function() {
    now <- .Internal(Sys.getenv(character(), ""))
    if (!identical(now, unsplit)) variables <<- as.list(Sys.getenv())
    unsplit <<- now
    variables
  }
})

# Settings that are a list by name, each with a way to read it and to write some of it.
settings <- list(
  options = list(read = function() as.list(.Options), write = options),
  variables = list(
    read = read_variables,
    write = function(values) {
      is_unset <- vapply(values, is.null, NA)
      Sys.unsetenv(names(values)[is_unset])
      if (!all(is_unset)) do.call(Sys.setenv, values[!is_unset])
    }
  ),
  folder = list(read = function() list(path = getwd()), write = function(to) setwd(to$path)),
  libraries = list(
    read = function() list(paths = .libPaths()), write = function(to) .libPaths(to$paths)
  )
)

read_settings <- function() lapply(settings, function(setting) setting$read())

# The names whose values differ between two lists.
differing <- function(first, second) {
  if (identical(first, second)) return(character())
  keys <- union(names(first), names(second))
  is_shared <- keys %in% names(first) & keys %in% names(second)
  keys[!(is_shared & as.logical(mapply(identical, first[keys], second[keys])))]
}

is_s4_record <- function(name) startsWith(name, ".__C__") | startsWith(name, ".__T__")

# An environment's variables, but for those that compute their value or have none.
variables_of <- function(home) {
  held <- setdiff(names(home), ".Random.seed")
  held <- held[!vapply(held, bindingIsActive, NA, home)]
  values <- tryCatch(mget(held, home), error = function(error) {
    has_value <- function(name) !inherits(try(list(get(name, home)), silent = TRUE), "try-error")
    mget(Filter(has_value, held), home)
  })
  values[!vapply(values, identical, NA, quote(expr = ))] # an argument that was not given
}

# The environments that the user's code can reach, each with its variables, and its functions.
reachable <- function() {
  seen <- new.env()
  environments <- list()
  functions <- list()
  function_names <- character()
  visit_environment <- function(home, is_s4 = FALSE) {
    address <- format.default(home)
    if (!is.null(seen[[address]])) return()
    seen[[address]] <- TRUE
    values <- variables_of(home)
    held <- list(home = home, names = names(home), values = values, is_s4 = is_s4)
    environments[[length(environments) + 1]] <<- held
    if (is_s4) return()
    for (i in which(!vapply(values, is.atomic, NA))) {
      name <- names(values)[i]
      if (!is_s4_record(name)) visit(values[[i]], name)
      else if (is.environment(values[[i]])) visit_environment(values[[i]], is_s4 = TRUE)
    }
    visit(parent.env(home))
  }
  visit <- function(value, name = "") {
    if (missing(value)) return()
    if (isS4(value) && (is.function(value) || methods::is(value, "classRepresentation"))) return()
    if (typeof(value) == "environment") {
      if (!nzchar(environmentName(value))) visit_environment(value) # a package's has a name
    } else if (typeof(value) == "closure") {
      functions[[length(functions) + 1]] <<- value
      function_names[length(functions)] <<- name
      visit(environment(value))
    } else if (is.list(value) || isS4(value)) {
      parts <- c(if (is.list(value)) unclass(value), attributes(value))
      for (part in parts[!vapply(parts, is.atomic, NA)]) visit(part, name)
    }
  }
  is_own <- !startsWith(search(), "package:") & search() != "Autoloads"
  for (position in which(is_own)) visit_environment(as.environment(position))
  list(environments = environments, functions = structure(functions, names = function_names))
}

remember_state <- function() {
  baseline <<- list(
    environments = suppressWarnings(reachable()$environments), settings = read_settings(),
    search = search(), sinks = sink.number(), locale = Sys.getlocale()
  )
  NULL
}

# Puts an environment's variables back. FALSE if an S4 definition changed, which R also caches.
restore_variables <- function(held) {
  home <- held$home
  now <- mget(as.character(names(held$values)), home, ifnotfound = list(NULL))
  if (identical(names(home), held$names) && identical(now, held$values)) return(TRUE)
  added <- setdiff(names(home), c(held$names, ".Random.seed"))
  changed <- union(differing(held$values, now), setdiff(names(held$values), names(home)))
  if (!length(added) && !length(changed)) return(TRUE)
  if (held$is_s4 || any(is_s4_record(c(added, changed)))) return(FALSE)
  rm(list = added, envir = home)
  list2env(held$values[changed], home)
  TRUE
}

# FALSE if the fit did something that only a new process undoes.
restore_state <- function() {
  while (sink.number() > baseline$sinks) sink()
  while (length(search()) > length(baseline$search)) {
    is_added <- !search() %in% baseline$search | duplicated(search(), fromLast = TRUE)
    suppressWarnings(detach(pos = which(is_added)[1], force = TRUE))
  }
  for (kind in names(settings)) {
    wanted <- baseline$settings[[kind]]
    now <- settings[[kind]]$read()
    if (identical(wanted, now)) next
    changed <- differing(wanted, now)
    if (length(changed)) settings[[kind]]$write(structure(wanted[changed], names = changed))
    else baseline$settings[[kind]] <<- now # the same in another order, which is slow to compare
  }
  all(vapply(baseline$environments, restore_variables, NA)) &&
    identical(search(), baseline$search) && identical(Sys.getlocale(), baseline$locale)
}

# A package loads in only one of the fits that use it. So its draws and its messages must not
# count for that fit, and the settings that it makes must stay for the others.
outside_the_fit <- function(action) {
  seed <- get0(".Random.seed", globalenv())
  before <- read_settings()
  on.exit({
    if (!is.null(seed)) assign(".Random.seed", seed, globalenv())
    after <- read_settings()
    for (kind in names(settings)) {
      for (name in differing(before[[kind]], after[[kind]])) {
        baseline$settings[[kind]][[name]] <<- after[[kind]][[name]]
      }
    }
  })
  printing_notes(action)
}

patch("loadNamespace", baseenv(), function(original) {
  function(package, ...) {
    is_plain <- is.null(baseline) || isNamespaceLoaded(as.character(package)[[1]])
    if (is_plain) original(package, ...) else outside_the_fit(original(package, ...))
  }
})
