"""The worksheet functions, apart from any host."""
