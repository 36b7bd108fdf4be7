"""Triangle meshes as plain arrays. scipy is imported late, since opening a file needs none of it."""
