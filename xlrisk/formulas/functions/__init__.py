"""The XR_ definitions, a file for each topic. Every module here is loaded into the registry.

A host loads all of them before its first answer, so the larger topics import their methods only when called.
"""
