"""What a study is made of, and what it has produced: `studies` fills these in, and `reports` reads them."""
