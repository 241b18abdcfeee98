"""What the kinds of figure share: style, panels and marks."""
