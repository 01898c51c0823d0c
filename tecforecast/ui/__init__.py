"""The page frame, link state and caching: the only part of the package that imports Streamlit."""
