"""Lessons: Markdown files in this folder, and the panel that steps through them."""
