"""The one writer of a cube: it saves to the journal, folds that into the arrays, and edits."""
