"""How the archive, its downloads and its stations fare: for `status`, the health route and the Data page."""
