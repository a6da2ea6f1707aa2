"""One Kalman filter over a set of aids: what it holds, which aids it takes, how they start, and their turns."""
