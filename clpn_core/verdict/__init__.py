"""What a point or a ray shows about the problem as its user stated it, and when the loop may stop."""
