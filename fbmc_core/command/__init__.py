"""What runs chapters or is run from a shell: `fbmc`, figure jobs and the book's build."""
