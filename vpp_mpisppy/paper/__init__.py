"""The numerical study of Lima et al. (2021), section 6."""
