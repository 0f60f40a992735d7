"""Users' own code: loading it, telling whether it has changed, and carrying it to workers.

One rule names all of it: what it reaches in memory (`fingerprint`), the text of the user's modules among that
(`texts`), and its libraries' distributions (`libraries`). What cannot be seen is a doubt, and a cell with a doubt is
never used again.
"""
