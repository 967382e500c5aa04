"""A reproduction as a document, a page, Markdown and a summary for the terminal."""
