"""The likelihood of F = G ** alpha as a curve in alpha, which its own engines use."""
