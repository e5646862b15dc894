"""What the next shift needs: one page to print, the places, and the searched ground."""
