"""What power costs. Each kind of charge has a module, and `charge` says what it provides."""
