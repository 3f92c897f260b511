"""What `cooc demo` makes with its model, and the page that shows it."""
