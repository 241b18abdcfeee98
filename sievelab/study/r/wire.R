# Reads and writes values. wire.py describes the format.
types <- c("NULL", "logical", "integer", "double", "character", "list", "opaque")
meaningful <- c("names", "dim", "dimnames", "class", "levels", "row.names", "tzone", "units")

read_texts <- function(from, n) {
  sizes <- readBin(from, "integer", n)
  texts <- vapply(sizes, function(size) rawToChar(readBin(from, "raw", max(size, 0L))), "")
  Encoding(texts) <- "UTF-8"
  texts[sizes < 0L] <- NA
  texts
}

read_value <- function(from) {
  header <- readBin(from, "integer", 3)
  if (length(header) < 3) quit("no")
  n <- header[2]
  value <- switch(types[header[1] + 1],
    "NULL" = NULL,
    logical = as.logical(readBin(from, "integer", n)),
    integer = readBin(from, "integer", n),
    double = readBin(from, "double", n),
    character = read_texts(from, n),
    list = lapply(seq_len(n), function(i) read_value(from))
  )
  for (name in read_texts(from, header[3])) attr(value, name) <- read_value(from)
  value
}

write_texts <- function(texts, to) {
  is_missing <- is.na(texts)
  bytes <- lapply(enc2utf8(replace(texts, is_missing, "")), charToRaw)
  writeBin(replace(lengths(bytes, use.names = FALSE), is_missing, -1L), to)
  writeBin(as.raw(unlist(bytes)), to)
}

# The ordinary vector or matrix that a sparse or otherwise packed one stands for.
unpacked <- function(value) {
  if (isS4(value) && methods::is(value, "sparseVector")) return(methods::as(value, "vector"))
  if (isS4(value) && methods::is(value, "Matrix")) return(methods::as(value, "matrix"))
  if (inherits(value, "POSIXlt")) return(as.POSIXct(value))
  if (is.pairlist(value) && length(value)) return(as.list(value))
  value
}

write_value <- function(value, to) {
  value <- unpacked(value)
  type <- match(typeof(value), types, nomatch = length(types))
  if (types[type] == "opaque") value <- NULL
  kept <- attributes(value)
  kept <- kept[names(kept) %in% meaningful]
  attributes(value) <- NULL
  writeBin(c(type - 1L, length(value), length(kept)), to)
  if (is.list(value)) {
    for (i in seq_along(value)) write_value(value[[i]], to)
  } else if (is.character(value)) {
    write_texts(value, to)
  } else if (length(value)) {
    writeBin(value, to)
  }
  if (length(kept)) write_texts(names(kept), to)
  for (attribute in kept) write_value(attribute, to)
}

as_bytes <- function(value) {
  buffer <- rawConnection(raw(), "wb")
  on.exit(close(buffer))
  write_value(value, buffer)
  rawConnectionValue(buffer)
}
