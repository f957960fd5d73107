"""The ways in over HTTP: the API and the console. They call operations and hold no rule."""
