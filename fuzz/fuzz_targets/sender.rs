#![no_main]

rescu_fuzz::target!(sender);
