#![no_main]

rescu_fuzz::target!(mpeg);
