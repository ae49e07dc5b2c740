package ui

// Translated reports whether an English text has a line in texts.
func Translated(english string) bool { return texts[english] != nil }
