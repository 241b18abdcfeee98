# Carries a design's value to the functions that are given it.
#
# It is serialized, and Python keeps the bytes. So each function gets a copy as it was drawn, in any
# process and after any crash.

# data.table marks each table with a pointer that it can do without.
is_table_mark <- function(pointer) {
  isNamespaceLoaded("data.table") &&
    identical(pointer, attr(data.table::data.table(a = 1), ".internal.selfref"))
}

last_packed <- NULL

draw <- function(...) {
  value <- call_function(...)
  is_random <- !identical(get0(".Random.seed", globalenv()), seeded_state)
  pointers <- list()
  note_pointer <- function(reference) {
    if (typeof(reference) == "externalptr") pointers[[length(pointers) + 1]] <<- reference
    NULL
  }
  packed <- serialize(value, NULL, xdr = FALSE, refhook = note_pointer)
  has_pointers <- length(pointers) && !any(vapply(pointers, is_table_mark, NA))
  last_packed <<- if (!has_pointers) packed
  list(packed, as_bytes(plain(value, opened = 2L)), c(is_random, has_pointers))
}

# The answers to each replicate's draw and calls, which get their seeds here. It stops short of
# anything unusual, and once it has taken so long or so much that Python should hear of it.
run_ahead <- function(design, methods, design_seeds, method_seeds) {
  replicates <- list()
  seconds <- bytes <- 0
  for (i in seq_along(design_seeds)) {
    last_packed <<- NULL
    design[[2]] <- design_seeds[[i]]
    steps <- list(answer("draw", design))
    for (method in methods) {
      if (is.null(last_packed) || is_spent) break
      method[[2]] <- method_seeds[[i]]
      steps[[length(steps) + 1]] <- answer("call", c(method, list(last_packed)))
    }
    replicates[[i]] <- steps
    for (step in steps) {
      bytes <- bytes + length(step[[1]])
      seconds <- seconds + step[[2]][3]
    }
    if (is_spent || seconds > 0.3 || bytes > 2^22) break
  }
  replicates
}

# No copy has what a pointer leads to. For such a value, Python sends the call that drew it.
as_drawn <- function(drawn) {
  if (is.raw(drawn)) return(unserialize(drawn))
  value <- suppressMessages(suppressWarnings(do.call(call_function, drawn)))
  restore_state()
  value
}

# Puts the design's value, or an entry of it, where an argument asks for that.
with_parts <- function(arguments, value) {
  for (i in seq_along(arguments)) {
    asked <- arguments[[i]]
    if (is.object(asked)) {
      arguments[i] <- list(switch(class(asked)[1],
        sievelabWhole = value,
        sievelabEntry = .subset2(value, unclass(asked)),
        sievelabParts = with_parts(unclass(asked), value),
        asked
      ))
    }
  }
  arguments
}
