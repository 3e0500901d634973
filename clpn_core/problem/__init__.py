"""What a problem and its result are: the statement, the Box-CLP, its box, and where its blocks lie."""
