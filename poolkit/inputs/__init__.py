"""What each kind of user's table means: sample lists, matrices, results and pools."""
