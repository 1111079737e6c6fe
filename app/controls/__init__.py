"""The controls around the stage. They only read and set the state."""
