"""One experiment over the values of one or two keys: `dk.sweep`."""
