"""Work made of many solves: checks, sweeps, and enumeration on several workers."""
