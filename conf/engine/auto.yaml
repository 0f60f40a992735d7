# In this process while the job is small, and on Ray once that pays.
name: auto
