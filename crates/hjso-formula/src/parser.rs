//! Recursive descent from tokens to [`Syntax`].

use std::ops::Range;

use crate::error::Error;
use crate::function::{Callee, RESERVED};
use crate::operation::{Comparison, Connective, Operator};
use crate::syntax::{Argument, Kind, Syntax};
use crate::token::{Token, tokens};
use crate::tree::Tree;

/// The longest expression, in bytes.
pub const MAX_LENGTH: usize = 65_536;
/// The deepest nesting of brackets, signs and powers.
pub const MAX_NESTING: usize = 100;

/// Parses an expression.
///
/// # Errors
/// If the text is not one expression, or is past a limit.
pub fn parse(text: &str) -> Result<Syntax, Error> {
    let mut parser = Parser::new(text)?;
    let tree = parser.sum()?;
    parser.finish("give only the right-hand side here")?;
    Ok(tree.syntax)
}

/// Parses a condition, such as `t < 3 or t > 4.6`.
///
/// # Errors
/// If the text is not one condition, or is past a limit.
pub fn parse_condition(text: &str) -> Result<Syntax, Error> {
    let mut parser = Parser::new(text)?;
    let syntax = parser.either()?.syntax;
    parser.finish("to compare, write `==`, `<=` or `>=`")?;
    if syntax.is_condition() { Ok(syntax) } else { Err(syntax.misplaced()) }
}

/// Parses `left = right`.
///
/// # Errors
/// If the text is not two expressions around one `=`, or is past a limit.
pub fn parse_equation(text: &str) -> Result<(Syntax, Syntax), Error> {
    let mut parser = Parser::new(text)?;
    let left = parser.sum()?;
    if parser.peek() == Token::End {
        return Err(Error::new("this equation has no `=`", left.syntax.span).with_help("if it is zero, add `= 0`"));
    }
    if !parser.eat('=') {
        return Err(parser.unexpected());
    }
    let right = parser.sum()?;
    parser.finish("an equation has one `=`; write `a = b = c` as two")?;
    Ok((left.syntax, right.syntax))
}

struct Parser<'a> {
    text: &'a str,
    tokens: Vec<(Token, Range<usize>)>,
    at: usize,
    nesting: usize,
    /// The parts that `a < b < c` has doubled so far.
    copied: usize,
}

impl<'a> Parser<'a> {
    fn new(text: &'a str) -> Result<Self, Error> {
        if text.len() > MAX_LENGTH {
            let message = format!("this expression is {} bytes long; the limit is {MAX_LENGTH}", text.len());
            return Err(Error::new(message, 0..text.len()).with_help("split it into shorter ones"));
        }
        Ok(Self { text, tokens: tokens(text)?, at: 0, nesting: 0, copied: 0 })
    }

    fn peek(&self) -> Token {
        self.tokens[self.at].0
    }

    fn span(&self) -> Range<usize> {
        self.tokens[self.at].1.clone()
    }

    fn written(&self, token: usize) -> &'a str {
        &self.text[self.tokens[token].1.clone()]
    }

    fn eat(&mut self, sign: char) -> bool {
        let found = self.peek() == Token::Sign(sign);
        self.at += usize::from(found);
        found
    }

    fn finish(&self, help_for_equals: &str) -> Result<(), Error> {
        match self.peek() {
            Token::End => Ok(()),
            Token::Sign('=') => Err(self.unexpected().with_help(help_for_equals)),
            _ => Err(self.unexpected()),
        }
    }

    /// A condition, or else a number. Lowering checks which of them belongs where.
    fn either(&mut self) -> Result<Tree, Error> {
        self.joined("or", Connective::Or, |parser| parser.joined("and", Connective::And, Self::comparison))
    }

    /// The word is looked for only where no name can stand, so a file may still use it as one.
    fn joined(
        &mut self,
        word: &str,
        connective: Connective,
        part: fn(&mut Self) -> Result<Tree, Error>,
    ) -> Result<Tree, Error> {
        let mut tree = part(self)?;
        while self.written(self.at) == word {
            self.at += 1;
            tree = Tree::join(tree, part(self)?, |a, b| Kind::Logic(connective, a, b))?;
        }
        Ok(tree)
    }

    fn comparison(&mut self) -> Result<Tree, Error> {
        let first = self.sum()?;
        if matches!(self.peek(), Token::Compare(_)) { self.chain(first) } else { Ok(first) }
    }

    /// The comparisons that follow `left`.
    fn chain(&mut self, left: Tree) -> Result<Tree, Error> {
        let Token::Compare(comparison) = self.peek() else { return Ok(left) };
        self.at += 1;
        let right = self.sum()?;
        let compare = |right| Tree::join(left, right, |a, b| Kind::Compare(comparison, a, b));
        if !matches!(self.peek(), Token::Compare(_)) {
            return compare(right);
        }
        self.copied += right.syntax.size();
        if self.copied > MAX_LENGTH || self.nesting >= MAX_NESTING {
            return Err(Error::new("too many comparisons are chained", self.span()).with_help("join them with `and`"));
        }
        let first = compare(right.clone())?;
        self.nesting += 1;
        let rest = self.chain(right)?;
        self.nesting -= 1;
        Tree::join(first, rest, |a, b| Kind::Logic(Connective::And, a, b))
    }

    fn sum(&mut self) -> Result<Tree, Error> {
        let mut terms = vec![(false, self.product()?)];
        while let Token::Sign(sign @ ('+' | '-')) = self.peek() {
            self.at += 1;
            terms.push((sign == '-', self.product()?));
        }
        Ok(Tree::sum(terms)?.1)
    }

    fn product(&mut self) -> Result<Tree, Error> {
        let mut product = self.signed()?;
        while let Token::Sign(sign @ ('*' | '/')) = self.peek() {
            self.at += 1;
            product = Tree::binary(if sign == '*' { Operator::Mul } else { Operator::Div }, product, self.signed()?)?;
        }
        Ok(product)
    }

    // Every recursion through brackets passes through here.
    fn signed(&mut self) -> Result<Tree, Error> {
        if self.nesting > MAX_NESTING {
            let message = format!("this expression is nested more than {MAX_NESTING} deep");
            return Err(Error::new(message, self.span()).with_help("remove brackets that are not needed"));
        }
        self.nesting += 1;
        let start = self.span().start;
        let tree = if self.eat('-') {
            let operand = self.signed()?;
            let span = start..operand.syntax.span.end;
            Tree::new(Kind::Neg(Box::new(operand.syntax)), span, operand.height)?
        } else if self.eat('+') {
            self.signed()?
        } else {
            let base = self.indexed()?;
            if self.eat('^') { Tree::binary(Operator::Pow, base, self.signed()?)? } else { base }
        };
        self.nesting -= 1;
        Ok(tree)
    }

    fn indexed(&mut self) -> Result<Tree, Error> {
        let mut tree = self.atom()?;
        let (before, suffix_span) = (self.tokens[self.at - 1].clone(), self.span());
        if before.0 == Token::Sign(')') && before.1.end == suffix_span.start && self.written(self.at).starts_with('_') {
            let (span, suffix) = (tree.syntax.span.start..suffix_span.end, self.written(self.at).to_owned());
            self.at += 1;
            tree =
                Tree::new(Kind::Derivative { inner: Box::new(tree.syntax), suffix, suffix_span }, span, tree.height)?;
        }
        while self.peek() == Token::Sign('[') {
            let open = self.span();
            self.at += 1;
            let index = self.sum()?;
            let span = tree.syntax.span.start..self.close(']', open)?;
            let below = tree.height.max(index.height);
            tree = Tree::new(Kind::Index(Box::new(tree.syntax), Box::new(index.syntax)), span, below)?;
        }
        Ok(tree)
    }

    fn atom(&mut self) -> Result<Tree, Error> {
        let (token, span) = (self.peek(), self.span());
        if !matches!(token, Token::Number(_) | Token::Name | Token::Sign('(')) {
            return Err(self.missing_operand());
        }
        self.at += 1;
        match token {
            Token::Number(value) => Tree::new(Kind::Number(value), span, 0),
            Token::Name if self.peek() == Token::Sign('(') => self.call(span),
            Token::Name => Tree::new(Kind::Name(self.text[span.clone()].to_owned()), span, 0),
            _ => {
                let mut inner = self.either()?;
                inner.syntax.span = span.start..self.close(')', span)?;
                Ok(inner)
            }
        }
    }

    fn call(&mut self, name_span: Range<usize>) -> Result<Tree, Error> {
        let open = self.span();
        self.at += 1;
        let (mut arguments, mut below) = (Vec::new(), 0);
        loop {
            let named = self.peek() == Token::Name && self.tokens[self.at + 1].0 == Token::Sign('=');
            let name = named.then(|| (self.written(self.at).to_owned(), self.span()));
            self.at += 2 * usize::from(named);
            let value = self.either()?;
            below = below.max(value.height);
            arguments.push(Argument { name, value: value.syntax });
            if !self.eat(',') {
                break;
            }
        }
        let span = name_span.start..self.close(')', open)?;
        Tree::new(Kind::Call { name: self.text[name_span.clone()].to_owned(), name_span, arguments }, span, below)
    }

    /// Takes the closing bracket, and returns where it ends.
    fn close(&mut self, bracket: char, open: Range<usize>) -> Result<usize, Error> {
        let end = self.span().end;
        match self.peek() {
            _ if self.eat(bracket) => Ok(end),
            Token::Sign('=') if matches!(self.tokens[self.at + 1].0, Token::Compare(_)) => {
                Err(self.unexpected().with_help("write `<=` or `>=`"))
            }
            Token::End | Token::Sign('=' | ')' | ']') => {
                Err(Error::new("this bracket is never closed", open).with_help(format!("add a `{bracket}`")))
            }
            _ => Err(self.unexpected()),
        }
    }

    fn missing_operand(&self) -> Error {
        let found = self.written(self.at);
        let message = match (self.peek(), self.at) {
            (Token::End, 0) => "this expression is empty".to_owned(),
            (Token::End, at) => format!("nothing follows `{}`", self.written(at - 1)),
            _ => format!("`{found}` cannot stand here"),
        };
        let help = match found {
            "[" => "group with round brackets",
            "=" if self.at > 0 && self.written(self.at - 1) == "=" => "write a single `=`",
            "<" | ">" if self.at > 0 && self.written(self.at - 1) == "=" => "write `<=` or `>=`",
            _ => "a number, a name or `(` is expected",
        };
        Error::new(message, self.span()).with_help(help)
    }

    /// The error for what follows a complete operand and does not continue it.
    fn unexpected(&self) -> Error {
        let (before, found) = (self.written(self.at - 1), self.written(self.at));
        let both = self.tokens[self.at - 1].1.start..self.span().end;
        let after_number = matches!(self.tokens[self.at - 1].0, Token::Number(_));
        match self.peek() {
            Token::Compare(Comparison::Equal) => {
                Error::new("`==` cannot stand here", self.span()).with_help("write a single `=`")
            }
            Token::Compare(_) => Error::new("a comparison cannot stand here", self.span())
                .with_help("choose between two values with it, as in `if(x < 1, a, b)`"),
            Token::Name if before == "not" => Error::new("there is no `not`", both)
                .with_help("turn the comparison round, as in `x >= 1` for the opposite of `x < 1`"),
            Token::Name if before == "if" || found == "if" => {
                Error::new("`if` is a function", both).with_help("write `if(x < 1, a, b)`")
            }
            // Any other function's name may be one that the file declares, as `gamma` often is.
            Token::Name if RESERVED.contains(&before) && matches!(Callee::named(before), Some(Callee::Function(_))) => {
                Error::new(format!("`{before}` needs brackets"), both).with_help(format!("write `{before}({found})`"))
            }
            Token::Name if after_number && found.starts_with('_') => {
                Error::new("a number cannot hold `_`", both).with_help("write it in one piece, or as in `1e6`")
            }
            Token::Number(_) | Token::Name | Token::Sign('(') => {
                Error::new(format!("an operator is missing between `{before}` and `{found}`"), both)
                    .with_help(format!("to multiply, write `{before}*{found}`"))
            }
            Token::Sign(')' | ']') => {
                Error::new("this bracket was never opened", self.span()).with_help("remove it, or add its partner")
            }
            Token::Sign(',') if after_number => Error::new("`,` cannot stand here", self.span())
                .with_help("numbers take a decimal point and no thousands separator, as in `1500.5`"),
            _ => Error::new(format!("`{found}` cannot stand here"), self.span())
                .with_help("an operator or the end of the expression is expected"),
        }
    }
}
