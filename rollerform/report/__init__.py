"""report.html. The panels say what to show; `charts` and `page` draw it, and are loaded only to do so."""
