"""From text and files to exact numbers. The text is parsed here and never run as code."""
