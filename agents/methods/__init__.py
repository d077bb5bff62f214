"""The built-in methods. Each is one file, which works as a plug-in under another name."""
