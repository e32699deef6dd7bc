"""The XR_ definitions, a file for each topic. Every module here is loaded into the registry."""
