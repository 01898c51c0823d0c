"""What the pages are built from, and their server: the only part of the package that imports Streamlit."""
