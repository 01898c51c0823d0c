"""The layouts of the field's own tools and services, one module each. They are recognised before any guessing."""
