"""Arrays to figures. Nothing here knows Streamlit."""
