# Carries a design's value to the functions that are given it.
#
# It is serialized, and Python keeps the bytes. So each function gets a copy as it was drawn, in any
# process and after any crash.

# data.table marks each table with a pointer that it can do without.
is_table_mark <- function(pointer) {
  isNamespaceLoaded("data.table") &&
    identical(pointer, attr(data.table::data.table(a = 1), ".internal.selfref"))
}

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
  list(packed, as_bytes(plain(value, opened = 2L)), is_random, has_pointers)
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
