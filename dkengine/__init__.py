"""The Dean–Kawasaki equation: sample paths, running moments and their exact values."""
