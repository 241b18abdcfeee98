# Gives every fit the process as it was when the file had loaded.
#
# Forking for each fit would do the same, but would load packages and compile code each time.
baseline <- NULL

# Settings that are a list by name, each with a way to read it and to write some of it.
settings <- list(
  options = list(read = function() as.list(.Options), write = options),
  variables = list(
    read = function() as.list(Sys.getenv()),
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
  is_same <- vapply(keys, function(key) identical(first[key], second[key]), NA)
  keys[!is_same]
}

is_s4_record <- function(name) startsWith(name, ".__C__") | startsWith(name, ".__T__")

# An environment's variables, but for those that compute their value or have none.
variables_of <- function(home) {
  values <- list()
  for (name in setdiff(names(home), ".Random.seed")) {
    if (bindingIsActive(name, home)) next
    try(values[name] <- list(get(name, home)), silent = TRUE)
  }
  values
}

# The environments that the user's code can reach, each with its variables, and its functions.
reachable <- function() {
  seen <- new.env()
  found <- list(environments = list(), functions = list())
  visit_environment <- function(home, is_s4 = FALSE) {
    address <- format.default(home)
    if (!is.null(seen[[address]])) return()
    seen[[address]] <- TRUE
    values <- variables_of(home)
    held <- list(home = home, names = names(home), values = values, is_s4 = is_s4)
    found$environments[[length(found$environments) + 1]] <<- held
    if (is_s4) return()
    for (name in names(values)) {
      if (!is_s4_record(name)) visit(values[[name]], name)
      else if (is.environment(values[[name]])) visit_environment(values[[name]], is_s4 = TRUE)
    }
    visit(parent.env(home))
  }
  visit <- function(value, name = "") {
    if (missing(value)) return()
    if (isS4(value) && (is.function(value) || methods::is(value, "classRepresentation"))) return()
    if (typeof(value) == "environment") {
      if (!nzchar(environmentName(value))) visit_environment(value) # a package's has a name
    } else if (typeof(value) == "closure") {
      found$functions <<- c(found$functions, structure(list(value), names = name))
      visit(environment(value))
    } else if (is.list(value) || isS4(value)) {
      parts <- c(if (is.list(value)) unclass(value), attributes(value))
      for (part in parts[!vapply(parts, is.atomic, NA)]) visit(part, name)
    }
  }
  is_own <- !startsWith(search(), "package:") & search() != "Autoloads"
  for (position in which(is_own)) visit_environment(as.environment(position))
  found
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
  added <- setdiff(names(home), c(held$names, ".Random.seed"))
  now <- mget(as.character(names(held$values)), home, ifnotfound = list(NULL))
  changed <- union(differing(held$values, now), setdiff(names(held$values), names(home)))
  if (!length(added) && !length(changed)) return(TRUE)
  if (held$is_s4 || any(is_s4_record(c(added, changed)))) return(FALSE)
  rm(list = added, envir = home)
  for (name in changed) assign(name, held$values[[name]], home)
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
    changed <- differing(wanted, settings[[kind]]$read())
    if (length(changed)) settings[[kind]]$write(structure(wanted[changed], names = changed))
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
