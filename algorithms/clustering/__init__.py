"""EST clustering after PaCE (Kalyanaraman, Aluru and Kothari). `program.py` has its four phases."""
