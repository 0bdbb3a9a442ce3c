"""One cell as people write it, to one clean value. These rules serve files, forms and the API."""
