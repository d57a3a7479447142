"""The lab: a JupyterLite site in which the book's notebooks run, on Pyodide, in the browser."""
