"""An empty Streamlit page with one plot: what any page costs on this machine."""

import plotly.graph_objects as go
import streamlit as st

st.html('<h1 class="tec-heading">An empty page</h1>')
st.plotly_chart(go.Figure(go.Scatter(y=[1, 3, 2])))
