# Answers sievelab's requests until their pipe closes.
#
# A process serves one file of the user's, which has the global environment to itself. The server
# looks only in base, so that nothing the file defines or attaches can stand in for what it uses.
local(envir = structure(new.env(parent = baseenv()), name = "sievelab"), {
  given <- commandArgs(trailingOnly = TRUE)
  input <- file(given[1], "rb", raw = TRUE)
  output <- file(given[2], "wb", raw = TRUE)
  server_pid <- Sys.getpid()
  most_notes <- 50

  # Replaces a package's function for every caller. `wrap` gets the original.
  patch <- function(name, home, wrap) {
    original <- get(name, home)
    unlockBinding(name, home)
    assign(name, wrap(original), home)
    lockBinding(name, home)
  }

  for (part in c("wire.R", "seeds.R", "state.R", "files.R", "survey.R", "drawn.R", "simdesign.R")) {
    eval(parse(file.path(given[3], part), keep.source = FALSE), environment())
  }

  # These would otherwise speak only in whichever fit came first.
  options(
    rlib_message_verbosity = "verbose", rlib_warning_verbosity = "verbose",
    lifecycle_verbosity = "warning", Matrix.warnDeprecatedCoerce = 1L,
    ambiguousMethodSelection = function(condition) NULL
  )

  # Nobody reads which names a package masks, and finding them would slow library() in each fit.
  options(conflicts.policy = list(warn = FALSE))

  # Hands each warning and message to `take`, where Rscript would have printed it.
  taking_notes <- function(action, take) {
    withCallingHandlers(action,
      warning = function(condition) {
        level <- if (inherits(condition, "sievelabWarning")) 0 else getOption("warn")
        if (level >= 2) return() # R goes on to make it an error
        if (level >= 0) take("warnings", condition)
        tryInvokeRestart("muffleWarning")
      },
      message = function(condition) {
        take("messages", condition)
        tryInvokeRestart("muffleMessage")
      }
    )
  }

  print_note <- function(kind, condition) {
    cat(trimws(conditionMessage(condition), "right"), "\n", sep = "", file = stderr())
  }

  # What is said while a file or a package loads belongs to no fit, so it is only printed.
  printing_notes <- function(action) taking_notes(action, print_note)

  # Only the user's code finds this one. It tells that the code looked for names in vain.
  missed_names <- FALSE
  .AutoloadEnv$colnames <- function(x, do.NULL = TRUE, prefix = "col") {
    found <- colnames(x, do.NULL, prefix)
    if (is.null(found)) missed_names <<- TRUE
    found
  }

  function_named <- function(name) {
    found <- get0(name, globalenv(), mode = "function")
    if (is.null(found)) {
      defined <- utils::lsf.str(globalenv())
      stop("there is no function '", name, "'. The file defines: ", toString(defined))
    }
    found
  }

  # By name, whether each argument lacks a default.
  formals_of <- function(f) {
    vapply(as.list(formals(if (is.primitive(f)) args(f) else f)), identical, NA, quote(expr = ))
  }

  # Whether a function's result was forgotten: it has no return(), and ends in a loop or in printing.
  never_returns <- function(f) {
    last <- body(f)
    while (is.call(last) && identical(last[[1]], quote(`{`))) last <- last[[length(last)]]
    is_idle <- is.call(last) && deparse(last[[1]])[1] %in% c("for", "while", "cat", "message")
    is_idle && !"return" %in% all.names(body(f))
  }

  call_function <- function(name, seed, positional, named, drawn = NULL) {
    if (!is.null(drawn)) {
      value <- as_drawn(drawn)
      positional <- with_parts(positional, value)
      named <- with_parts(named, value)
    }
    # The call holds symbols, or match.call() and tracebacks would spell out the data.
    labels <- c(character(length(positional)), names(named))
    if (length(positional)) names(positional) <- sprintf(".data%d", seq_along(positional))
    arguments <- c(positional, named)
    symbols <- lapply(names(arguments), as.name)
    names(symbols) <- labels
    frame <- list2env(arguments, parent = globalenv())
    for (file in untracked_at_load) warn_untracked(file)
    seed_with(seed)
    seed_lasting_clusters()
    eval(as.call(c(as.name(name), symbols)), frame)
  }

  actions <- list(
    survey = function(...) plain(survey_files(...)),
    load = function(texts, ...) {
      offer_simdesign(texts)
      printing_notes(load_files(texts, ...))
      remember_state()
      globals <- baseline$environments[[1]]$values
      lapply(globals[vapply(globals, typeof, "") == "closure"], formals_of)
    },
    packages = function() {
      installed <- utils::installed.packages(noCache = TRUE)
      list(
        r = as.character(getRversion()),
        names = unname(installed[, "Package"]), versions = unname(installed[, "Version"])
      )
    },
    formals = function(name) formals_of(function_named(name)),
    draw = draw,
    call = function(name, ...) {
      value <- call_function(name, ...)
      # A list without fields stands for no result.
      is_absent <- is.null(value) && never_returns(function_named(name))
      if (is_absent) structure(list(), names = character()) else plain(value)
    }
  )

  is_spent <- FALSE # whether a call did what only a new process undoes
  notes <- NULL

  note <- function(kind, condition) {
    if (Sys.getpid() != server_pid) return(print_note(kind, condition)) # in a forked child
    text <- trimws(paste(conditionMessage(condition), collapse = " "))
    if (!nzchar(text) || inherits(condition, "packageStartupMessage")) return()
    if (is.null(notes)) notes <<- list(warnings = character(), messages = character())
    if (length(notes[[kind]]) < most_notes) notes[[kind]] <<- union(notes[[kind]], text)
  }

  # The value's bytes or an error's text, three numbers, and any warnings and messages.
  answer <- function(action, arguments) {
    start <- unclass(Sys.time())
    notes <<- NULL
    missed_names <<- FALSE
    outcome <- tryCatch(
      as_bytes(taking_notes(do.call(actions[[action]], arguments), note)),
      error = function(error) as.character(conditionMessage(error))
    )
    if (action == "call" || action == "draw") {
      is_spent <<- !tryCatch(restore_state(), error = function(error) FALSE)
    }
    c(list(outcome, c(missed_names, is_spent, unclass(Sys.time()) - start)), notes)
  }

  repeat {
    request <- receive(input)
    action <- request[[1]]
    arguments <- request[-1]
    send(if (action == "ahead") do.call(run_ahead, arguments) else answer(action, arguments), output)
  }
})
