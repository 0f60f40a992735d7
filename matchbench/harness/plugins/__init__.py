"""Users' own code: loading it, detecting whether it has changed, and sending it to workers.

The version of any such code is a hash of three things: the objects that it reaches in memory (`fingerprint`), the
source of the user's modules among them (`texts`), and the distributions of its libraries (`libraries`). Anything that
the code uses and that cannot be inspected is an untracked dependency. The stored results of code that has one are not
reused.
"""
