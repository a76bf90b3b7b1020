//! The post-filter of a stream whose codec and size may change.

use rescu_codec::post_filter::PostFilter;
use rescu_codec::{Codec, Picture};

#[derive(Debug, Default)]
pub(crate) struct StreamFilter(Option<(PostFilter, Codec)>);

impl StreamFilter {
    /// Filters the next picture. One with no `quant` takes that of the last.
    pub fn apply(&mut self, codec: Codec, picture: &Picture, quant: Option<f32>) {
        self.0.take_if(|(filter, of)| (filter.picture().size(), *of) != (picture.size(), codec));
        let new = || (PostFilter::new(codec, picture.size()), codec);
        let (filter, _) = self.0.get_or_insert_with(new);
        filter.apply(picture, quant);
    }

    /// Makes up a picture of which nothing arrived.
    pub fn carry_on(&mut self) {
        self.0.iter_mut().for_each(|(filter, _)| filter.carry_on());
    }

    /// The last picture that came out.
    pub fn picture(&self) -> Option<&Picture> {
        self.0.as_ref().map(|(filter, _)| filter.picture())
    }
}
