"""The page around the plots, and the views that it can show."""
